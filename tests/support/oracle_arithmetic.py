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

    def exponential(self, mean):
        return -mean * math.log(1 - self.uniform())

    def gamma(self, shape, scale):
        """Marsaglia and Tsang's method, without its squeeze."""
        if shape < 1:
            return self.gamma(shape + 1, scale) * (1 - self.uniform()) ** (1 / shape)
        d = shape - 1 / 3
        while True:
            x = math.sqrt(self.exponential(2)) * math.cos(2 * math.pi * self.uniform())
            v = (1 + x / math.sqrt(9 * d)) ** 3
            if v > 0 and math.log(self.uniform()) < x * x / 2 + d - d * v + d * math.log(v):
                return scale * d * v

    def poisson(self, mean):
        """Arrivals in a unit of time, or for a large mean Hörmann's PTRS, without its squeeze."""
        if mean < 10:
            arrivals = 0
            time = -math.log(self.uniform())
            while time < mean:
                arrivals += 1
                time -= math.log(self.uniform())
            return arrivals
        b = 0.931 + 2.53 * math.sqrt(mean)
        a = -0.059 + 0.02483 * b
        while True:
            u = self.uniform() - 0.5
            v = self.uniform()
            margin = 0.5 - abs(u)
            k = math.floor((2 * a / margin + b) * u + mean + 0.43)
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
            if k >= 0 and math.log(height) <= k * math.log(mean) - mean - math.lgamma(k + 1):
                return k

    def von_mises(self, mean, concentration):
        """Best and Fisher's method."""
        if concentration == 0:
            angle = 360 * self.uniform() - 180
            self.uniform()  # the test of acceptance, which cannot fail
            return mean + angle
        tau = 1 + math.sqrt(1 + 4 * concentration**2)
        rho = (tau - math.sqrt(2 * tau)) / (2 * concentration)
        r = (1 + rho**2) / (2 * rho)
        while True:
            angle = 2 * math.atan((1 - rho) / (1 + rho) * math.tan(math.pi * (self.uniform() - 0.5)))
            c = concentration * (r - math.cos(angle))
            if math.log(c / self.uniform()) + 1 - c >= 0:
                return mean + degrees(angle)
