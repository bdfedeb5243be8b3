// Rotor balancer instrument, for an Arduino Uno or Nano (ATmega328P, 16 MHz).
//
//   A0  sensor at bearing A, 0 to 5 V
//   A1  sensor at bearing B, 0 to 5 V
//   D8  tach, 5 V logic or open collector
//
// Choose the board and the port, then Upload. The program is in the instrument.c tab.
// It has its own main(), so setup() and loop() would never run.
