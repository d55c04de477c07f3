import cart

monitor = cart.Monitor(cart.admits([0.6, 0.5]))
outcome = cart.filter([0.6, 0.5], [1.0])
assert outcome.status == cart.Status.CERTIFIED and outcome.input[0] < 0
assert monitor.observe(outcome) and not outcome.outside
