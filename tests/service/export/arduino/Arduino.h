// Stands in for an Arduino core. The board's sensor feels the samples on standard input: rows of
// six floats at 50 Hz, in harken's units. The program ends when they do.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

inline uint64_t nowUs;
inline unsigned long micros() { return (uint32_t)(nowUs - 3000000); }  // wraps after 3 s
inline unsigned long millis() { return nowUs / 1000; }
inline void delay(unsigned long ms) { nowUs += 1000 * ms; }

// Returns what the sensor feels now, in g or deg/s.
inline float felt(int channel) {
  static float row[6];
  static uint64_t rows;
  for (; rows <= nowUs / 20000; rows++) {
    if (fread(row, sizeof row, 1, stdin) != 1) exit(0);
  }
  return row[channel] / (channel < 3 ? 9.80665 : 3.14159265 / 180);
}

inline struct {
  void begin(unsigned long) {}
  void print(const char *text) { printf("%s", text); }
  void print(unsigned long value) { printf("%lu", value); }
  void print(double value, int digits) { printf("%.*f", digits, value); }
  void println(const char *text = "") { printf("%s\r\n", text); }
} Serial;

void setup();
void loop();

int main() {
  for (setup();; nowUs += 700) loop();  // no divisor of any step, so each sample is a little late
}
