"""Value a leader's policy exactly, under the follower's best response."""

from __future__ import annotations

import argparse
import json
from typing import Any

import certify
from exactlf.cli.arguments import GAME_HELP, add_game_flags, game_from
from exactlf.errors import printable
from exactlf.formats import load_policy
from exactlf.model.numbers import described, exact_text
from exactlf.report import policy_text
from exactlf.solving.evaluate import evaluate

EXAMPLES = """examples:
  exactlf evaluate game.json policy.json
  exactlf evaluate centipede certificate.json --horizon 8 --json
  exactlf evaluate game.json policy.json --follower reply.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=GAME_HELP)
    parser.add_argument("policy", metavar="POLICY", help="a policy file, a certificate or a result")
    parser.add_argument("--follower", metavar="POLICY", help="say whether this is a best response")
    parser.add_argument("--json", action="store_true", help="print the values in full, as JSON")
    add_game_flags(parser)


def run(options: argparse.Namespace) -> int:
    game, policy = game_from(options), load_policy(options.policy)
    reply = load_policy(options.follower) if options.follower else None
    found = evaluate(game, policy, follower=reply)
    if options.json:
        print(json.dumps(_document(found, reply is not None)))
        return 0
    print(f"leader    {described(found.leader)}\nfollower  {described(found.follower)}")
    if regret := found.regret:
        print(
            printable(
                f"The follower's policy is no best response. At the history "
                f"({', '.join(regret.history)}) it plays {regret.played}, "
                f"which earns {described(regret.loss)} less than {regret.better}."
            )
        )
    elif reply:
        print("The follower's policy is a best response.")
    print(f"\n{policy_text(game, policy, found)}")
    return 0


def _document(found: certify.Evaluation, with_reply: bool) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": "exactlf-evaluation/1",
        "leader": exact_text(found.leader),
        "follower": exact_text(found.follower),
    }
    if with_reply:
        document["best_response"] = found.regret is None
    if regret := found.regret:
        numbers = {"loss": exact_text(regret.loss), "weight": exact_text(regret.weight)}
        document["regret"] = vars(regret) | numbers
    return document
