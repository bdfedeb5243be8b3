# `make` builds the firmware, and `make flash PORT=/dev/ttyUSB0` uploads it.
PORT ?= /dev/ttyACM0
# A Nano with the old bootloader needs 57600.
UPLOAD_BAUD ?= 115200
BUILD ?= build

$(BUILD)/firmware.hex: $(BUILD)/firmware.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/firmware.elf: instrument.c
	mkdir -p $(BUILD)
	avr-gcc -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -Os -Wall -Wextra $(CPPFLAGS) $< -o $@

.PHONY: flash
flash: $(BUILD)/firmware.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(UPLOAD_BAUD) -U flash:w:$<:i
