"""LSL outlets to work against: recordings replayed, synthetic EEG, amplifiers and their faults."""
