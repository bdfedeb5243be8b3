// Streams two analog channels and a tach in the `framed` protocol (docs/protocol.md).
// Timer1 counts CPU ticks. It triggers the ADC and stamps the tach, so no time depends on interrupt latency.

#include <avr/interrupt.h>
#include <avr/io.h>
#include <stdbool.h>
#include <stdint.h>
#include <util/crc16.h>

#if !defined(__AVR_ATmega328P__) || F_CPU != 16000000
#error "This firmware needs an ATmega328P at 16 MHz: an Uno R3 or a classic Nano."
#endif

#ifndef BAUD
#define BAUD 500000
#endif
#include <util/setbaud.h>

enum {
    CHANNELS = 2,
    // The channels take turns, a slot each. A conversion takes 13.5 ADC clocks, or 1,728 ticks,
    // and the ADC interrupt has the rest of the slot to set up the next.
    SLOT_TICKS = 2500,
    ADC_CLOCK_TICKS = 128,
    // Datasheet: the compare flag rises a tick after the match, takes 3 ticks to synchronize, and an
    // auto-triggered conversion holds its input 2 ADC clocks later.
    HOLD_TICKS = 1 + 3 + 2 * ADC_CLOCK_TICKS,
    NOISE_CANCELER_TICKS = 4,
    FRAME_SAMPLES = 32,
    FRAME_EDGES = 48,
    // A capture outranks the ADC interrupt. More than this many in a row could make it miss its slot.
    SLOT_CAPTURES = 2,
    DESCRIBE_EVERY_SAMPLES = 800, // a quarter of a second
};

// The AVR is little-endian and pads nothing, so these structs are sent as they lie in memory.
static const struct {
    uint32_t clock_hz, ticks_per_sample;
    uint8_t flags, bytes_per_value, channel_count;
    struct {
        char name[8], unit[8];
        float units_per_count;
        int32_t lowest_count, highest_count, skew_ticks;
    } channels[CHANNELS];
} description = {
    F_CPU, CHANNELS * SLOT_TICKS, 0, sizeof(int16_t), CHANNELS,
    {
        {"A", "V", 5.0 / 1024, 0, 1023, HOLD_TICKS},
        {"B", "V", 5.0 / 1024, 0, 1023, HOLD_TICKS + SLOT_TICKS},
    },
};

typedef struct {
    uint32_t first_sample;
    uint8_t edge_count;
    int32_t edges[FRAME_EDGES];
    int16_t values[FRAME_SAMPLES * CHANNELS];
} Frame;

static Frame frames[2];
static Frame *filling = frames;
static const Frame *volatile full;
static volatile bool sending; // `full` belongs to main() while this is set
static uint8_t slot;          // in `filling`, of the conversion that OCR1B triggers
static uint8_t slot_captures;

static inline bool tach_is_high(void) { return PINB & _BV(PINB0); }

static inline void await_edge(bool rising) {
    TCCR1B = _BV(ICNC1) | rising << ICES1 | _BV(CS10);
    TIFR1 = _BV(ICF1); // changing the edge may set the flag
}

static inline void add_edge(uint16_t timer, bool rising) {
    int32_t ticks = (int32_t)slot * SLOT_TICKS + (int16_t)(timer - OCR1B);
    if (filling->edge_count < FRAME_EDGES) filling->edges[filling->edge_count] = 2 * ticks + rising;
    if (filling->edge_count <= FRAME_EDGES) filling->edge_count++;
}

ISR(TIMER1_CAPT_vect) {
    uint16_t captured = ICR1;
    bool rising = TCCR1B & _BV(ICES1);
    await_edge(!rising);
    bool already_over = tach_is_high() != rising;
    if (already_over) await_edge(rising);
    add_edge(captured - NOISE_CANCELER_TICKS, rising);
    if (already_over) add_edge(TCNT1, !rising); // late, but it tells the host which level is the shorter
    if (++slot_captures == SLOT_CAPTURES) TIMSK1 = _BV(OCIE1B);
}

EMPTY_INTERRUPT(TIMER1_COMPB_vect) // clears the flag, so that it can trigger the ADC again

static inline void finish_frame(void) {
    uint32_t next_sample = filling->first_sample + FRAME_SAMPLES;
    // Too many edges are noise. The first few of every frame would look like a steady 6,000 rpm.
    if (filling->edge_count > FRAME_EDGES) filling->edge_count = 0;
    if (!sending) { // otherwise this frame is dropped, and the counter shows the gap
        full = filling;
        sending = true;
        filling = filling == frames ? frames + 1 : frames;
    }
    filling->first_sample = next_sample;
    filling->edge_count = 0;
    slot = 0;
}

ISR(ADC_vect) {
    filling->values[slot++] = ADC;
    ADMUX = _BV(REFS0) | slot % CHANNELS;
    OCR1B += SLOT_TICKS;
    if (slot == FRAME_SAMPLES * CHANNELS) finish_frame();
    if (slot_captures == SLOT_CAPTURES) {
        await_edge(!tach_is_high());
        TIMSK1 = _BV(OCIE1B) | _BV(ICIE1);
    }
    slot_captures = 0;
}

static uint16_t crc;

static void send(const void *data, uint16_t size) {
    for (const uint8_t *byte = data; size--; byte++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *byte;
        crc = _crc_xmodem_update(crc, *byte);
    }
}

static void send_frame(uint8_t type, const void *head, uint16_t head_size, const void *tail, uint16_t tail_size) {
    uint16_t size = head_size + tail_size;
    send("\xA5\x5A", 2);
    crc = 0xFFFF;
    send((uint8_t[]){1, type, size, size >> 8}, 4);
    send(head, head_size);
    send(tail, tail_size);
    send(&(uint16_t){crc}, 2);
}

static void start(void) {
    UCSR0A = USE_2X << U2X0;
    UBRR0 = UBRR_VALUE;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(TXEN0);
    PORTB = _BV(PORTB0); // pull-up on the tach
    DIDR0 = _BV(ADC0D) | _BV(ADC1D);

    // The first conversion is slower than the rest, so it is thrown away.
    ADMUX = _BV(REFS0);
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
    loop_until_bit_is_clear(ADCSRA, ADSC);

    TCCR1A = 0;
    await_edge(!tach_is_high()); // also starts the timer
    OCR1B = TCNT1 + SLOT_TICKS;
    TIFR1 = _BV(OCF1B); // it matched at zero
    ADCSRB = _BV(ADTS2) | _BV(ADTS0); // trigger on Timer1 compare B
    ADCSRA |= _BV(ADATE) | _BV(ADIF) | _BV(ADIE);
    TIMSK1 = _BV(OCIE1B) | _BV(ICIE1);
    sei();
}

int main(void) {
    enum { DESCRIPTION = 1, DATA = 2 };
    uint32_t described_at = -(uint32_t)DESCRIBE_EVERY_SAMPLES;
    start();
    for (;;) {
        while (!sending) {}
        const Frame *frame = full;
        if (frame->first_sample - described_at >= DESCRIBE_EVERY_SAMPLES) {
            send_frame(DESCRIPTION, &description, sizeof description, 0, 0);
            described_at = frame->first_sample;
        }
        uint16_t head_size = (const char *)(frame->edges + frame->edge_count) - (const char *)frame;
        send_frame(DATA, frame, head_size, frame->values, sizeof frame->values);
        sending = false;
    }
}
