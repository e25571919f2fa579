# What `neurotide demo` runs.
format_version: 1
extends: lab
stagger: true
