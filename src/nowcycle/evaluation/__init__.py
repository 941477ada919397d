"""How good a method is: backtests, scores, leagues, revisions and advice."""
