struct empty {} empty;

void control(int value) {
    if (empty) value++; // error: a condition cannot have the type 'struct empty'
    break; // error: 'break' is not inside a loop or a switch
    case 1:; // error: 'case' is not inside a switch
    switch (value) {
    case 1 ... 5:
    case 3: // error: duplicate case value
    case value: // error: a case label must be constant
    default:
    default: // error: this switch already has a 'default'
        continue; // error: 'continue' is not inside a loop
    }
    switch (1.0) {} // error: the value of a switch must be an integer, not 'double'
    goto nowhere; // error: the label 'nowhere' is used but not defined
    goto nowhere;
twice:
twice: // error: duplicate label 'twice'
    __asm__("" : "=r"(value + 1)); // error: the output of an 'asm' must be an lvalue
}
