"""Compute a few newforms over a complex cubic field and a real quadratic one, and print their eigenvalues."""

from sage.all import QQ, NumberField, QuadraticField, polygen, table

from sage_sharbly import GL2CuspForms


def show(title, field, levels, primes):
    """Print a row for each newform at these levels."""
    rows = [["level", "norm", "Hecke field", *primes]]
    for level in map(field, levels):
        for form in GL2CuspForms(field, level).newforms():
            name = "Q" if form.degree() == 1 else form.hecke_eigenvalue_field().polynomial().change_variable_name("e")
            rows.append([level, abs(level.norm()), name, *map(form.hecke_eigenvalue, primes)])
    print(f"\n{title}\n")
    print(table(rows, header_row=True, align="right"))


print("Hecke eigenvalues of newforms of weight 2; one column for each prime")

x = polygen(QQ)
K = NumberField(x**3 - x**2 + 1, "a")
a = K.gen()
show(
    "Over the complex cubic field Q(a), a^3 - a^2 + 1 = 0",
    K,
    levels=[a**2 + 4, 5 * a**2 - 3 * a, 2 * a**2 + a - 5, 2 * a**2 + 4],
    primes=[a**2 + 1, 2 * a**2 - a, 2, a**2 + a - 2],
)

F = QuadraticField(2, "b")
b = F.gen()
show(
    "Hilbert forms over Q(b), b^2 = 2",
    F,
    levels=[3, 5 + 2 * b, 5 - 2 * b, 5, 6 + 2 * b, 7 + b, 7 + 2 * b],
    primes=[b, 3 + b, 3 - b, 3, 5 + 2 * b, 5 - 2 * b, 5],
)
