// Include this once, in the sketch, if an encoder is on an AVR's pin without an external interrupt.
// If another library has the pin-change handlers, call ReckonReporter::onEdge() from those instead.
#ifndef RECKON_PIN_CHANGE_H
#define RECKON_PIN_CHANGE_H

#include "Reckon.h"

#ifdef RECKON_AVR
ISR(PCINT0_vect)
{
    ReckonReporter::onEdge();
}
#ifdef PCINT1_vect
ISR(PCINT1_vect, ISR_ALIASOF(PCINT0_vect));
#endif
#ifdef PCINT2_vect
ISR(PCINT2_vect, ISR_ALIASOF(PCINT0_vect));
#endif
#endif

#endif
