"""Compute a few Hilbert newforms over Q(sqrt 2), and print their eigenvalues."""

from sage.all import QuadraticField, table

from sage_sharbly import HilbertCuspForms

F = QuadraticField(2)
a = F.gen()
primes = [a, 3 + a, 3 - a, F(3), 5 + 2 * a, 5 - 2 * a, F(5)]

rows = [["level", "norm", "Hecke field", *primes]]
for level in (F(3), 5 + 2 * a, 5 - 2 * a, F(5), 6 + 2 * a, 7 + a, 7 + 2 * a):
    for form in HilbertCuspForms(F, level).newforms():
        field = "Q" if form.degree() == 1 else form.hecke_eigenvalue_field().polynomial().change_variable_name("e")
        rows.append([level, level.norm(), field, *map(form.hecke_eigenvalue, primes)])

print("Hecke eigenvalues of newforms of weight 2 over Q(a), a^2 = 2; one column for each prime\n")
print(table(rows, header_row=True, align="right"))
