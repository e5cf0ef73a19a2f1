/* The scenarios in etc/scenarios, so that the program needs no files: name, text, name, text. */
    .section .rodata
    .global shipped_scenarios
shipped_scenarios:
    .irp name, SCENARIOS
    .asciz "\name"
    .incbin "etc/scenarios/\name\().yaml"
    .byte 0
    .endr
    .byte 0
    .section .note.GNU-stack, "", %progbits
