"""FL × α in E = A × FL × α × EF: the fuel load, and the share of it that burns."""
