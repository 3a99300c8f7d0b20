"""One Frank-Wolfe loop, with an objective, a domain, a linear oracle and a step rule as parts."""
