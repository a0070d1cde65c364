"""EF in E = A × FL × α × EF: grams of a pollutant for each kilogram of dry matter."""
