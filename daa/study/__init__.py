"""The paper's evaluation: `plan` lists the measurements, `runner` makes them and writes the report."""
