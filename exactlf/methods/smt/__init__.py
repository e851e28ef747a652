"""`--method smt`: the whole game put to cvc5."""
