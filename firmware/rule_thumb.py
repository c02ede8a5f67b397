"""`rule_viper.decide` over a whole buffer, in Thumb assembly for any Cortex-M.

Viper keeps only three variables in registers, and so takes several times as long for a slot. This
reads the plan that `rule_viper` describes, and gives the same decisions. Use it through
`engine.decide_many`.
"""

# mypy: ignore-errors
# ruff: noqa: ANN001, ANN201, F821

import micropython


@micropython.asm_thumb
def decide_buffer(r0, r1, r2, r3):  # plan, gains, decisions, a count of at least 1
    lsl(r3, r3, 2)
    add(r3, r3, r2)
    mov(r12, r3)  # The end of the decisions.

    label(SLOT)
    mov(r3, 128)
    lsl(r3, r3, 8)  # Flipping the sign bit adds the plan's bias.
    ldrh(r4, [r1, 0])
    eor(r4, r3)  # γ_AB
    ldrh(r5, [r1, 2])
    eor(r5, r3)  # γ_BB
    add(r1, 4)

    mov(r6, r0)
    add(r6, 180)  # Start one band (12 bytes) before the first, which is at byte 192.
    label(BAND)
    add(r6, 12)
    ldr(r7, [r6, 0])
    cmp(r5, r7)
    bgt(BAND)
    ldr(r7, [r6, 8])
    sub(r5, r7, r5)  # z = knee − γ_BB

    ldr(r6, [r6, 4])
    lsl(r6, r6, 2)
    add(r6, r6, r0)
    label(ENTRY)
    ldr(r7, [r6, 0])
    add(r6, 8)
    cmp(r4, r7)
    blt(ENTRY)
    sub(r6, 4)
    ldr(r7, [r6, 0])
    sub(r4, r7, r4)  # The decision.
    bgt(SEND)
    mov(r4, 0)
    sub(r4, 1)  # SILENT
    b(STORE)

    label(SEND)
    cmp(r5, 0)
    bge(CURVE)
    neg(r5, r5)
    add(r4, r4, r5)
    label(CURVE)
    lsr(r6, r5, 7)
    cmp(r6, 46)  # The curve ends at this point.
    bge(LEVELS)
    lsl(r6, r6, 2)
    add(r6, r6, r0)
    ldr(r7, [r6, 8])
    lsr(r7, r7, 8)  # The curve's value.
    add(r4, r4, r7)
    ldrb(r7, [r6, 8])  # Its fall.
    mov(r3, 127)
    and_(r5, r3)
    mul(r5, r7)
    lsr(r5, r5, 7)
    sub(r4, r4, r5)

    label(LEVELS)
    ldr(r5, [r0, 0])  # Alice's first level, where the binary search starts.
    cmp(r5, 0)
    beq(STORE)
    ldr(r6, [r0, 4])  # Her last level.
    lsl(r3, r4, 12)
    lsr(r3, r3, 12)  # The power field.
    sub(r4, r4, r3)
    sub(r4, r4, r5)
    push({r4})
    label(SEARCH)
    cmp(r5, r6)
    bge(FOUND)
    add(r4, r5, r6)
    lsr(r4, r4, 1)  # The level in the middle.
    lsl(r7, r4, 2)
    add(r7, r7, r0)
    ldr(r7, [r7, 0])
    cmp(r7, r3)
    blt(ABOVE)
    mov(r6, r4)
    b(SEARCH)
    label(ABOVE)
    add(r5, r4, 1)
    b(SEARCH)
    label(FOUND)
    pop({r4})
    add(r4, r4, r5)

    label(STORE)
    str(r4, [r2, 0])
    add(r2, 4)
    mov(r3, r12)
    cmp(r2, r3)
    bne(SLOT)
