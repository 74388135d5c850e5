// Prints the name of each gesture, from the sensor of a Nano 33 BLE or a Nano 33 BLE Sense.
// NEVER RUN ON HARDWARE: it is written from the source of the sensors' libraries.
//
// Set REVISION, and install that revision's library with the Library Manager.
// To teach from this board, set TEACHING to 1, upload, close the serial monitor, and run:
//   harken serve --source 'serial:///dev/ttyACM0?stream=board'

#define REVISION 2  // 2 if the board says Rev2, and otherwise 1
#define TEACHING 0  // 1 prints samples instead of gestures

#if REVISION == 1
#include <Arduino_LSM9DS1.h>
#else
#include <Arduino_BMI270_BMM150.h>
#endif
#include <harken_imu.h>

harken_state recogniser;
harken_imu imu;
uint32_t lastUs;

void onGesture(const char *label) {
  Serial.println(label);  // Your own code goes here. No sample is read while it runs.
}

// Both libraries give g and deg/s on left-handed axes. Reversing x makes them right-handed, like
// an MPU-6050's or a phone's. If the chip does not answer, the last sample stands.
void readSensor() {
  float x, y, z;
  if (IMU.readAcceleration(x, y, z)) {
    imu.acc_x = -x * HARKEN_G;
    imu.acc_y = y * HARKEN_G;
    imu.acc_z = z * HARKEN_G;
  }
  if (IMU.readGyroscope(x, y, z)) {
    imu.gyro_x = -x * HARKEN_DEGREE;
    imu.gyro_y = y * HARKEN_DEGREE;
    imu.gyro_z = z * HARKEN_DEGREE;
  }
}

void printValue(const char *name, float value) {
  Serial.print(name);
  Serial.print(value, 3);
}

// Every line names its values, since a header would be gone before the port is opened.
void printSample() {
  Serial.print("millis:");
  Serial.print(millis());
  printValue(",ax:", imu.acc_x);
  printValue(",ay:", imu.acc_y);
  printValue(",az:", imu.acc_z);
  printValue(",gx:", imu.gyro_x);
  printValue(",gy:", imu.gyro_y);
  printValue(",gz:", imu.gyro_z);
  Serial.println();
}

void setup() {
  Serial.begin(115200);
  while (!IMU.begin()) {
    Serial.println("No sensor answers; check REVISION");
    delay(1000);
  }
  delay(100);  // for the gyroscope to start
  harken_init(&recogniser);
  lastUs = micros();
}

void loop() {
  if ((uint32_t)(micros() - lastUs) < HARKEN_STEP_US) return;
  lastUs += HARKEN_STEP_US;  // not the time now, or each late sample would slow the rate

  readSensor();
  if (TEACHING) {
    printSample();
    return;
  }
  int gesture = harken_push_imu(&recogniser, &imu);
  if (gesture >= 0) onGesture(harken_labels[gesture]);
}
