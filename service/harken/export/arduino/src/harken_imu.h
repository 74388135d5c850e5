/* Feeds the model from an accelerometer and a gyroscope. A sketch that uses this needs no change
 * when the library is replaced by one with other channels or another rate. */

#ifndef HARKEN_IMU_H
#define HARKEN_IMU_H

#include "harken.h"

#define HARKEN_STEP_US ${step_us}UL /* from one sample to the next */
#define HARKEN_G 9.80665f /* in m/s^2 */
#define HARKEN_DEGREE 0.017453293f /* in radians */

typedef struct {
    float acc_x, acc_y, acc_z; /* m/s^2, with gravity */
    float gyro_x, gyro_y, gyro_z; /* rad/s */
} harken_imu;

/* As harken_push, with those of the six channels that the model reads, in its order. */
static inline int harken_push_imu(harken_state *state, const harken_imu *imu) {
    const float sample[HARKEN_CHANNELS] = {
        $channels
    };
    return harken_push(state, sample);
}

#endif
