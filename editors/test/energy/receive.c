#include <stdint.h>

// Cost: 40 + 3 * length
void radio_read(uint8_t *buffer, uint8_t length);
void radio_send_ack(uint16_t crc);

static uint16_t crc16(const uint8_t *data, uint8_t length) {
  uint16_t crc = 0xffff;
  for (uint8_t i = 0; i < length; i++) {
    crc ^= data[i];
    for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (0x8408 & -(crc & 1));
  }
  return crc;
}

// Toanalyze: receive(_, Length)
//   Length ~ histogram("lengths.csv")
//   cost: energy
//   budget: P(cost > 2400) <= 2%
void receive(uint8_t *buffer, uint8_t length) {
  radio_read(buffer, length);
  radio_send_ack(crc16(buffer, length));
}
