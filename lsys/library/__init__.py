"""Files that models include with `#include <NAME>`."""
