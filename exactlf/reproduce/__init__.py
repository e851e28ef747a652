"""The paper's experiments, run again beside their published and certified values."""
