"""What results are written with: tables, Parquet, EDF+ and HTML pages, whole or not at all."""
