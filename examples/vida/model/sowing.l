/* Sowing at random, on a grid or from a placement file. vida.l includes this in its decomposition. */

module Sower(event, batch), Sowing(event, count, k, pattern, row, first_strain), Placing(event, k, file, first_strain)
module Sown(event, strain, x, y, delay)

/* The k-th of n seeds on a grid, whose rows fill from the top left and end before the right edge. */
function _spacing(n) { return WORLD / (1 + sqrt(n)); }
function _row_length(n, indent) { return ceil(1 + sqrt(n) - indent - 1e-9); }

function _grid(pattern, n, k, is_x) {
    first = pattern == HEX ? 0.5 : 1;   /* spacings from the left edge; odd rows start at 1 */
    long = _row_length(n, first); pair = long + _row_length(n, 1);
    row = 2 * floor(k / pair) + (k % pair >= long);
    column = row % 2 ? 1 + k % pair - long : first + k % pair;
    return is_x ? column * _spacing(n) - WORLD / 2 : WORLD / 2 - (first + row) * _spacing(n);
}

function _pick(row) { return row < 0 ? floor(ran(species.count)) : row; }

/* The first seeds, and then those of this year's events. `event` is the first that comes after a seed was sown. */
Sower(event, batch) : batch && has_placement() --> Placing(0, 0, 0, 0) Sower(event, 0)
Sower(event, batch) : batch --> Sowing(0, SOWN, 0, PATTERN, ANY, 0) Sower(event, 0)
Sower(event, _) : event == _events --> *
Sower(event, _) : events.action[_today[event]] != SOWING --> Sower(event + 1, 0)
Sower(event, _) : events.placement[_today[event]] > 0
    --> Placing(event + 1, 0, events.placement[_today[event]], _strains_then[event]) Sower(event + 1, 0)
Sower(event, _) : * { e = _today[event]; }
    --> Sowing(event + 1, events.number[e], 0, events.placement[e], events.species[e], _strains_then[event]) Sower(event + 1, 0)

Sowing(...) : k >= count --> *
Sowing(...) : * { strain = first_strain + (IN_TURN && row < 0 ? k % species.count : _pick(row));
                  x = pattern == RANDOM ? ran(WORLD) - WORLD / 2 : _grid(pattern, count, k, 1);
                  y = pattern == RANDOM ? ran(WORLD) - WORLD / 2 : _grid(pattern, count, k, 0); }
    --> Sown(event, strain, x, y, dormancy[strain]) Sowing(k = k + 1, ...)

Placing(...) : k >= placement.count --> *
Placing(...) : placement.file[k] != file --> Placing(k = k + 1, ...)
Placing(...) --> Sown(event, first_strain + _pick(placement.species[k]), placement.x[k], placement.y[k], placement.delay[k])
    Placing(k = k + 1, ...)
