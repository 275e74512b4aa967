"""The compiled reader of DIMACS literals. It takes the common case and leaves every other line to Python."""

from solver.compiling.jit import entry, kernel
from solver.compiling.structs import Bytes, Ints, Struct

ZERO, NINE, MINUS, PLUS, SPACE, TAB, NEWLINE, RETURN, COMMENT = b"09-+ \t\n\rc"


class Scanner(Struct):
    text: Bytes  # whole lines
    at: int
    line: int
    limit: int  # the highest variable allowed
    numbers: Ints
    largest: int
    zeros: int
    open_size: int  # literals since the last 0
    last_line: int  # the line of the last number
    empties: int  # zeros that followed no literal
    unended_lines: int  # lines that ended inside a clause
    first_unended: int
    comments: Bytes  # those of this text that fill a line, without blanks at their ends


@kernel
def pass_comment(c: Scanner, start: int) -> int:
    """Returns the end of its line."""
    text, end = c.text.span(0, len(c.text)), start
    while text[end] != NEWLINE:
        end += 1
    if c.last_line != c.line:
        size, before = end - start, len(c.comments)
        while text[start + size - 1] == SPACE or text[start + size - 1] == TAB:
            size -= 1
        c.comments.resize(before + size + 1)
        line = c.comments.span(before, size + 1)
        for i in range(size):
            line[i] = text[start + i]
        line[size] = NEWLINE
    return end


@entry
def scan(c: Scanner) -> None:
    """Read numbers and set comments aside, up to the end of the text or the start of any other word."""
    text, at = c.text.span(0, len(c.text)), c.at
    c.numbers.reserve(len(c.numbers) + (len(text) - at) // 2 + 1)
    while at < len(text):
        byte = text[at]
        if byte == NEWLINE:
            if c.open_size and c.last_line == c.line:
                c.unended_lines += 1
                c.first_unended = c.first_unended or c.line
            c.line += 1
            at += 1
        elif byte == SPACE or TAB <= byte <= RETURN:
            at += 1
        elif byte == COMMENT:
            at = pass_comment(c, at)
        else:
            first = end = at + (byte == MINUS or byte == PLUS)
            number = 0
            while ZERO <= text[end] <= NINE and number <= c.limit:
                number = 10 * number + text[end] - ZERO
                end += 1
            ended = text[end] == SPACE or TAB <= text[end] <= RETURN or text[end] == COMMENT
            if end == first or not ended or number > c.limit or (number == 0 and byte == MINUS):
                break
            c.numbers.push_reserved(-number if byte == MINUS else number)
            c.largest = max(c.largest, number)
            c.zeros += number == 0
            c.empties += number == 0 and c.open_size == 0
            c.open_size = c.open_size + 1 if number else 0
            c.last_line = c.line
            at = end
    c.at = at
