"""The process in which cvc5 runs. `session.py` starts it as a script, so it imports no exactlf.

Each line in is SMT-LIB text as a JSON string. Each line out is the JSON pair [output, error].
"""

from __future__ import annotations

import ctypes
import json
import os
import signal
import sys

import cvc5

PR_SET_PDEATHSIG = 1


def serve(parent: int) -> None:
    if sys.platform == "linux":  # no thread could watch the parent, since cvc5 holds the GIL
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            return
    solver = symbols = None
    for line in sys.stdin:
        text, output, error = json.loads(line), [], None
        if solver is None or text.startswith("(reset)"):
            terms = cvc5.TermManager()
            solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
        try:
            parser = cvc5.InputParser(solver, symbols)
            language = cvc5.InputLanguage.SMT_LIB_2_6
            parser.setStringInput(language, text.removeprefix("(reset)"), "query")
            while not (command := parser.nextCommand()).isNull():
                output.append(command.invoke(solver, symbols))
                if output[-1].startswith("(error"):
                    raise RuntimeError(output[-1])
        except RuntimeError as failure:
            error = str(failure)
        print(json.dumps(["".join(output), error]), flush=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
