"""The paper's credible MDP, in exact fractions and under the paper's names.

The game needs a finite horizon and a seen state. Pairs are (leader, follower), and stages count
from 0. docs/paper/paper.md maps each definition to its function.
"""

from exactlf.credible.bellman import optimal_value
from exactlf.credible.certificate import filter_certificate
from exactlf.credible.measures import (
    covering_radius,
    exploitability_bound,
    hausdorff_distance,
    l1_distance,
    nearest_neighbour_value,
    policy_count,
)
from exactlf.credible.occupancy import (
    ConditionalState,
    JointHistory,
    OccupancyState,
    conditional_states,
    conditional_transition,
    follower_rules,
    initial_occupancy,
    marginal_belief,
    transition,
)
from exactlf.credible.rules import History, Rule, TooLarge, decision_rules
from exactlf.credible.sets import (
    CredibleSet,
    belief_filter,
    credible_sets,
    credible_transition,
    initial_credible_set,
    leader_rules,
    terminal_reward,
)
from exactlf.credible.vectors import (
    ValueVector,
    VectorCollection,
    VectorSet,
    best_vector,
    collection_value,
    improve,
    occupancy_value,
    set_value,
    value_vectors,
    zero_vectors,
)

__all__ = [
    "ConditionalState",
    "CredibleSet",
    "History",
    "JointHistory",
    "OccupancyState",
    "Rule",
    "TooLarge",
    "ValueVector",
    "VectorCollection",
    "VectorSet",
    "belief_filter",
    "best_vector",
    "collection_value",
    "conditional_states",
    "conditional_transition",
    "covering_radius",
    "credible_sets",
    "credible_transition",
    "decision_rules",
    "exploitability_bound",
    "filter_certificate",
    "follower_rules",
    "hausdorff_distance",
    "improve",
    "initial_credible_set",
    "initial_occupancy",
    "l1_distance",
    "leader_rules",
    "marginal_belief",
    "nearest_neighbour_value",
    "occupancy_value",
    "optimal_value",
    "policy_count",
    "set_value",
    "terminal_reward",
    "transition",
    "value_vectors",
    "zero_vectors",
]
