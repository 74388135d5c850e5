// Stands in for the library of a Nano 33 BLE's sensor, whose axes are left-handed.
#pragma once
#include "Arduino.h"

inline struct {
  int begin() { return 1; }
  int readAcceleration(float &x, float &y, float &z) { return read(0, x, y, z); }
  int readGyroscope(float &x, float &y, float &z) { return read(3, x, y, z); }

  int read(int first, float &x, float &y, float &z) {
    x = -felt(first), y = felt(first + 1), z = felt(first + 2);
    return 1;
  }
} IMU;
