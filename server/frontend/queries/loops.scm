(for_statement "for" @keyword) @loop

(while_statement "while" @keyword) @loop

(do_statement ["do" "while"] @keyword) @loop
