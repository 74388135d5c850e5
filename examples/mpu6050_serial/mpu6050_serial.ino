// An MPU-6050 on any Arduino board, for harken over USB. It needs no library but Wire.
// NEVER RUN ON HARDWARE: it is written from descriptions of the chip's registers.
//
// Wire VCC, GND, SDA and SCL, upload, close the serial monitor, and run:
//   harken serve --model everyday \
//     --source 'serial:///dev/ttyUSB0?stream=board&acc_unit=4096&gyro_unit=16.4'

#include <Wire.h>

const uint8_t MPU = 0x68;  // 0x69 if AD0 is high
const unsigned long STEP_MS = 20;  // 50 samples a second

unsigned long lastMs = 0;

bool writeRegister(uint8_t address, uint8_t value) {
  Wire.beginTransmission(MPU);
  Wire.write(address);
  Wire.write(value);
  return Wire.endTransmission() == 0;
}

void setup() {
  Serial.begin(115200);
  Wire.begin();
  while (!writeRegister(0x6B, 0x01)) {  // PWR_MGMT_1: wake up, on the gyroscope's clock
    Serial.println("No MPU-6050 answers; check the wires");
    delay(1000);
  }
  writeRegister(0x1A, 0x04);  // CONFIG: filter at about 20 Hz, which is under half the rate
  writeRegister(0x1B, 0x18);  // GYRO_CONFIG: 2000 deg/s, so 16.4 counts to a deg/s
  writeRegister(0x1C, 0x10);  // ACCEL_CONFIG: 8 g, so 4096 counts to a g
  Serial.println("millis,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z");
}

void loop() {
  if (millis() - lastMs < STEP_MS) return;
  lastMs = millis();

  Wire.beginTransmission(MPU);
  Wire.write((uint8_t)0x3B);  // ACCEL_XOUT_H: then come acceleration, temperature and turning
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(MPU, (uint8_t)14) != 14) return;

  Serial.print(lastMs);
  for (int i = 0; i < 7; i++) {
    uint16_t high = Wire.read();
    int16_t counts = (int16_t)(high << 8 | Wire.read());
    if (i == 3) continue;  // the temperature
    Serial.print(',');
    Serial.print(counts);
  }
  Serial.println();
}
