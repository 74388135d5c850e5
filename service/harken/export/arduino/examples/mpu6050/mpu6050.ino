// Prints the name of each gesture, from an MPU-6050. It needs no other library but Wire.
// NEVER RUN ON HARDWARE: it is written from descriptions of the chip's registers.
//
// Wire VCC, GND, SDA and SCL to a 32-bit board, such as an ESP32; harken.h says how much memory it
// needs. The axes, ranges and filter are those of harken's sketch mpu6050_serial, so teach with
// that one, and wear the sensor the same way.

#include <Wire.h>
#include <harken_imu.h>

const uint8_t MPU = 0x68;  // 0x69 if AD0 is high
const float ACC_PER_COUNT = HARKEN_G / 4096;
const float GYRO_PER_COUNT = HARKEN_DEGREE / 16.4f;

harken_state recogniser;
harken_imu imu;
uint32_t lastUs;

void onGesture(const char *label) {
  Serial.println(label);  // Your own code goes here. No sample is read while it runs.
}

bool writeRegister(uint8_t address, uint8_t value) {
  Wire.beginTransmission(MPU);
  Wire.write(address);
  Wire.write(value);
  return Wire.endTransmission() == 0;
}

int16_t readCounts() {
  uint16_t high = Wire.read();
  return (int16_t)(high << 8 | Wire.read());
}

// If the chip does not answer, the last sample stands.
void readSensor() {
  Wire.beginTransmission(MPU);
  Wire.write((uint8_t)0x3B);  // ACCEL_XOUT_H
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(MPU, (uint8_t)14) != 14) return;
  imu.acc_x = readCounts() * ACC_PER_COUNT;
  imu.acc_y = readCounts() * ACC_PER_COUNT;
  imu.acc_z = readCounts() * ACC_PER_COUNT;
  readCounts();  // the temperature
  imu.gyro_x = readCounts() * GYRO_PER_COUNT;
  imu.gyro_y = readCounts() * GYRO_PER_COUNT;
  imu.gyro_z = readCounts() * GYRO_PER_COUNT;
}

void setup() {
  Serial.begin(115200);
  Wire.begin();
  while (!writeRegister(0x6B, 0x01)) {  // PWR_MGMT_1: wake up, on the gyroscope's clock
    Serial.println("No MPU-6050 answers; check the wires");
    delay(1000);
  }
  writeRegister(0x1A, 0x04);  // CONFIG: filter at about 20 Hz
  writeRegister(0x1B, 0x18);  // GYRO_CONFIG: 2000 deg/s, so 16.4 counts to a deg/s
  writeRegister(0x1C, 0x10);  // ACCEL_CONFIG: 8 g, so 4096 counts to a g
  delay(100);  // for the gyroscope to start
  harken_init(&recogniser);
  lastUs = micros();
}

void loop() {
  if ((uint32_t)(micros() - lastUs) < HARKEN_STEP_US) return;
  lastUs += HARKEN_STEP_US;  // not the time now, or each late sample would slow the rate

  readSensor();
  int gesture = harken_push_imu(&recogniser, &imu);
  if (gesture >= 0) onGesture(harken_labels[gesture]);
}
