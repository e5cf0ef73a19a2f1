/* The page of `reckon-lab view`, put together from its parts as one string. */
    .section .rodata
    .global view_page
view_page:
    .incbin "cli/lab/page/page.html"
    .ascii "<style>\n"
    .incbin "cli/lab/page/page.css"
    .ascii "</style>\n<script>\n"
    .incbin "cli/lab/page/camera.js"
    .incbin "cli/lab/page/draw.js"
    .incbin "cli/lab/page/panel.js"
    .incbin "cli/lab/page/page.js"
    .asciz "</script>\n"
    .section .note.GNU-stack, "", %progbits
