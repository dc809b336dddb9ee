"""Files as each release wrote them, with made-up data. Every later version must open them."""
