"""The paper's methods: the exact recursion, point-based value iteration, and the baselines."""
