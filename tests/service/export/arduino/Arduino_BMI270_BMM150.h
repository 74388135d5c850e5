// The library of a Rev2 has the calls of the first revision's, and copies its axes.
#include "Arduino_LSM9DS1.h"
