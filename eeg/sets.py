"""The groups of electrodes that the papers compute their measures on."""


def _groups(**electrodes: str) -> dict[str, tuple[str, ...]]:
    return {name: tuple(listed.split()) for name, listed in electrodes.items()}


# Resting-state networks (Lewandowska et al. 2023).
NETWORKS = _groups(
    DMN="T7 Fz F4 T8 Fp2",
    DAN="P3 P4 C3 C4 Pz",
    FPN="Fp1 F4 F8 F7 F3",
    LN="F7 Fp2 F8 T7 T8",
    SMN="C3 T8 T7 C4 Cz",
    VAN="F8 F7 Cz T7 T8",
    VN="Pz P8 P7 O1 O2",
)

# Frontal, central, parietal and middle sets, left and right (Dreszer et al. 2020).
CHANNEL_SETS = _groups(
    F="F7 F8 F3 F4",
    FL="Fp1 F7 F3 FC3",
    FR="Fp2 F8 F4 FC4",
    C="Fz Cz Pz Oz",
    P="P3 P4 P7 P8",
    PL="P7 P3 O1 PO3",
    PR="P8 P4 O2 PO4",
    ML="T7 C3 CP5 CP1",
    MR="T8 C4 CP6 CP2",
)

# Pairs of channel sets whose features are subtracted, first minus second.
SET_DIFFERENCES = (("F", "P"), ("FL", "PL"), ("FR", "PR"), ("FL", "FR"), ("PL", "PR"), ("ML", "MR"))

# The zones of Kuc et al. 2024; "posterior" is their occipital-parietal zone.
REGIONS = _groups(
    frontal="Fp1 Fp2 AF7 AF3 AFz AF4 AF8 F5 F3 F1 Fz F2 F4 F6",
    central="FC5 FC3 FC1 FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6",
    posterior="P5 P3 P1 P2 P4 P6 PO7 PO3 POz PO4 PO8 O1 Oz O2",
    temporal="F7 F8 FT9 FT7 FT8 FT10 T7 T8 TP9 TP7 TP8 TP10 P7 P8",
)

# The clusters of Thiele et al. 2023. Their text lists Fz as frontocentral; their program, which
# made the published numbers, counts it as frontal.
MSE_REGIONS = _groups(
    frontopolar="Fp1 Fp2",
    frontocentral="FC1 FC2 FC5 FC6",
    frontal="F3 F4 F7 F8 Fz",
    temporal="T7 T8",
    central="C3 Cz C4",
    centroparietal="CP1 CP2 CP5 CP6",
    parietal="P3 P4 P7 P8 Pz",
    occipital="O1 O2 Oz",
)
