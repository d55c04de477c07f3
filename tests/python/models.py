from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CART = "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01"
ROVER = """
state = [x, y], input = [vx in -1..=1, vy in -1..=1], parameters = [own, shift[2], rocks = [cx, cy, r; 3]],
dynamics = [vx, vy], h = [rock = (x + shift[0] - cx)^2 + (y + shift[1] - cy)^2 - (r + own)^2],
gamma = 2, period = 0.02, state_error = 0.01, input_error = [0.01, 0.02],
"""
STARTER = ROOT / "cbf-cli/src/starter.cbf"
