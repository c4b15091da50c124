"""The oracle's numbers: operators, mathematical functions and cpfg's random numbers."""

import math
import operator
import struct


def single(x):
    """`x` rounded to 32 bits."""
    try:
        return struct.unpack("f", struct.pack("f", x))[0]
    except OverflowError:
        return math.copysign(math.inf, x)


def as_in_c(function):
    """`function`, giving NaN or infinity where Python would raise."""

    def total(*arguments):
        try:
            return float(function(*arguments))
        except ValueError:
            return math.nan
        except OverflowError:
            return math.inf

    return total


def rounding(function):
    return lambda x: math.copysign(function(x), x) if math.isfinite(x) else x


floor, ceil, integer_part = rounding(math.floor), rounding(math.ceil), rounding(math.trunc)


def remainder(a, b):
    return math.fmod(integer_part(a), integer_part(b) or 1) + 0.0  # an integer has no negative zero


def power(a, b):
    try:
        return math.pow(a, b)
    except (ValueError, OverflowError):
        if a < 0 and b != integer_part(b):
            return math.nan
        return math.copysign(math.inf, a) if b % 2 == 1 else math.inf


def log(x):
    return -math.inf if x == 0 else math.log(x)


def degrees(radians):
    return radians * 180 / math.pi


def radians(degrees):
    return degrees * math.pi / 180


def keeping_nan(choose):
    return lambda *values: math.nan if any(map(math.isnan, values)) else choose(values)


OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / (b or 1),
    "%": as_in_c(remainder),
    "^": power,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
MATHEMATICS = {
    "sin": lambda x: math.sin(radians(x)),
    "cos": lambda x: math.cos(radians(x)),
    "tan": lambda x: math.tan(radians(x)),
    "asin": lambda x: degrees(math.asin(x)),
    "acos": lambda x: degrees(math.acos(x)),
    "atan": lambda x, y=None: degrees(math.atan(x) if y is None else math.atan2(y, x)),
    "exp": math.exp,
    "log": log,
    "sqrt": math.sqrt,
    "fabs": math.fabs,
    "floor": floor,
    "ceil": ceil,
    "trunc": lambda x: floor(x + 0.5),
    "sign": lambda x: 0 if x == 0 else 1 if x > 0 else -1,
    "min": keeping_nan(min),
    "max": keeping_nan(max),
}


class Stream:
    """The POSIX 48-bit generator, and the model's random functions over it."""

    def __init__(self, state=0x330E):
        self.state = state
        self.spare_normal = 0.0  # so the first `nran` before any `srand` is the mean

    def uniform(self):
        self.state = (0x5DEECE66D * self.state + 11) % 2**48
        return self.state / 2**48

    def srand(self, seed):
        self.state, self.spare_normal = ((int(seed) << 16) + 0x330E) % 2**48, None
        return 0

    def ran(self, most):
        return most * self.uniform()

    def biran(self, trials, chance):
        return sum(self.uniform() < chance for _ in range(int(trials)))

    def nran(self, mean, deviation):
        """Marsaglia's polar method."""
        if self.spare_normal is not None:
            normal, self.spare_normal = self.spare_normal, None
            return mean + deviation * normal
        while True:
            u, v = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            square = u * u + v * v
            if 0 < square < 1:
                scale = math.sqrt(-2 * math.log(square) / square)
                self.spare_normal = u * scale
                return mean + deviation * (v * scale)

    def bran(self, a, b):
        """Cheng's algorithm BA."""
        alpha = a + b
        beta = 1 / min(a, b) if min(a, b) <= 1 else math.sqrt((alpha - 2) / (2 * a * b - alpha))
        gamma = a + 1 / beta
        while True:
            first, second = self.uniform(), self.uniform()
            v = beta * math.log(first / (1 - first))
            w = a * math.exp(v)
            if alpha * math.log(alpha / (b + w)) + gamma * v - math.log(4) >= math.log(first * first * second):
                return w / (b + w)
