// Stands in for an I2C bus with an MPU-6050, which sleeps until it is woken and obeys its ranges.
#pragma once
#include <math.h>

#include "Arduino.h"

inline class TwoWire {
  uint8_t registers[128] = {}, device = 0, pointer = 0;
  bool hasPointer = false;

 public:
  void begin() { registers[0x6B] = 0x40; }
  void beginTransmission(uint8_t address) { device = address, hasPointer = false; }
  uint8_t endTransmission(bool = true) { return device == 0x68 ? 0 : 2; }
  int read() { return registers[pointer++]; }

  size_t write(uint8_t value) {
    (hasPointer ? registers[pointer++] : pointer) = value;
    hasPointer = true;
    return 1;
  }

  uint8_t requestFrom(uint8_t, uint8_t count) {
    for (int channel = 0; channel < 6; channel++) {
      bool isAcc = channel < 3;
      float range = isAcc ? 2 << (registers[0x1C] >> 3) : 250 << (registers[0x1B] >> 3);
      float share = felt(channel) / range * !(registers[0x6B] & 0x40);
      int counts = lroundf(fmaxf(-32768, fminf(32767, 32768 * share)));
      int address = 0x3B + 2 * (isAcc ? channel : channel + 1);
      registers[address] = counts >> 8;
      registers[address + 1] = counts;
    }
    return count;
  }
} Wire;
