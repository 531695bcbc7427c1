"""Right models of many kinds, typed as papers type them, each with its R0. They are model-made, not quotations.

An entry is (infected, equations, parameters, other tables, R0), as in `models.TEXTBOOK`.
"""

from models import BASE, TEXTBOOK

SEIR = "S = L - f*S - m*S; E = f*S - (s + m)*E; I = s*E - (g + d + m)*I; R = g*I - m*R"
MORE = "L = 20; b = 0.9; g = 0.25; m = 0.02; s = 0.2; d = 0.05"
STANDARD = {"definitions": "N = S + E + I + R; f = b*I/N"}
SIRN = {"definitions": "N = S + I + R"}

CORPUS = TEXTBOOK | {
    "standard incidence": ("E I", SEIR, MORE, STANDARD, "b*s/((s + m)*(g + d + m))"),
    "saturating incidence": (
        "E I", SEIR, MORE + "; a = 0.4", {"definitions": "f = b*I/(1 + a*I)"}, "b*L*s/(m*(s + m)*(g + d + m))",
    ),
    "Beddington-DeAngelis": (
        "E I", SEIR, MORE + "; a = 0.4; c = 0.3", {"definitions": "f = b*I/(1 + a*I + c*S)"},
        "b*L*s/((m + c*L)*(s + m)*(g + d + m))",
    ),
    "media": (
        "E I", SEIR, MORE + "; c = 0.3; K = 30", {"definitions": "N = S + E + I + R; f = (b - c*I/(K + I))*I/N"},
        "b*s/((s + m)*(g + d + m))",
    ),
    "a control taken off the contact rate": (
        "E I", SEIR, MORE + "; u = 0.3", {"definitions": "N = S + E + I + R; f = (b - u)*I/N"},
        "(b - u)*s/((s + m)*(g + d + m))",
    ),
    "waning": (
        "I", "S = L - b*S*I/N - m*S + w*R; I = b*S*I/N - (g + m + d)*I; R = g*I - (m + w)*R",
        BASE + "; w = 0.03; d = 0.7", SIRN, "b/(g + m + d)",
    ),
    "births that replace deaths": (
        "I", "S = m*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R", "b = 0.9; g = 0.4; m = 0.1",
        SIRN | {"dfe": "S = 500"}, "b/(g + m)",
    ),
    "N as a parameter": (
        "E I", "S = -b*S*I/N; E = b*S*I/N - s*E; I = s*E - g*I; R = (1 - p)*g*I; D = p*g*I",
        "b = 0.9; g = 0.4; s = 0.2; p = 0.02; N = 5000", {"dfe": "S = 5000"}, "b/g",
    ),
    "N only in the formula": (
        "I", "S = -b*S*I; I = b*S*I - g*I; R = g*I", "b = 0.002; g = 0.4; N = 763", {"dfe": "S = 763"}, "b*N/g",
    ),
    "N as an equation, S eliminated": (
        "I", "I = b*(N - I - R)*I/N - (g + d + m)*I; R = g*I - m*R; N = L - m*N - d*I", BASE + "; d = 0.05", {},
        "b/(g + d + m)",
    ),
    "N as an equation, mass action": (
        "E I", "E = b*(N - E - I)*I - (s + m)*E; I = s*E - (g + d + m)*I; N = L - m*N - d*I",
        BASE + "; d = 0.05; s = 0.3", {}, "b*L*s/(m*(s + m)*(g + d + m))",
    ),
    "N as an equation, logistic": (
        "I", "S = n*N - (m + c*N)*S - b*S*I; I = b*S*I - (g + d + m + c*N)*I; N = n*N - (m + c*N)*N - d*I",
        "n = 0.5; m = 0.1; c = 0.001; b = 0.01; g = 0.2; d = 0.3", {}, "b*(n - m)/(c*(g + d + n))",
    ),
    "R eliminated": (
        "I", "S = m*N - b*S*I/N - m*S + w*(N - S - I); I = b*S*I/N - (g + m)*I",
        "b = 0.9; g = 0.4; m = 0.1; w = 0.05; N = 300", {}, "b/(g + m)",
    ),
    "reinfection, R eliminated": (
        "I", "S = m - b*S*I - m*S; I = b*S*I + q*b*I*(1 - S - I) - (g + m)*I", "b = 0.9; g = 0.4; m = 0.1; q = 0.25",
        {}, "b/(g + m)",
    ),
    "shares of a changing population": (
        "i", "x = n - n*x - b*x*i + d*x*i; i = b*x*i - (n + g + d)*i + d*i^2; r = g*i - n*r + d*i*r",
        "n = 0.03; b = 0.9; g = 0.2; d = 0.1", {}, "b/(n + g + d)",
    ),
    "asymptomatic cases": (
        "E A I",
        "S = L - f*S - m*S; E = f*S - (s + m)*E; A = p*s*E - (h + m)*A; I = (1 - p)*s*E - (g + d + m)*I;"
        "R = h*A + g*I - m*R",
        MORE + "; p = 0.4; h = 0.15; c = 0.5", {"definitions": "N = S + E + A + I + R; f = b*(I + c*A)/N"},
        "b*s/(s + m)*(c*p/(h + m) + (1 - p)/(g + d + m))",
    ),
    "shares that add up to one": (
        "E A I",
        "S = L - f*S - m*S; E = f*S - (s + m)*E; A = p*s*E - (h + m)*A; I = q*s*E - (g + d + m)*I; R = h*A + g*I - m*R",
        MORE + "; p = 0.4; q = 0.6; h = 0.15", {"definitions": "N = S + E + A + I + R; f = b*(I + A)/N"},
        "b*s/(s + m)*(p/(h + m) + (1 - p)/(g + d + m))",
    ),
    "quarantine of contacts": (
        "E I Q",
        "S = -(b*c + c*q*(1 - b))*S*I + w*T; T = (1 - b)*c*q*S*I - w*T; E = b*c*(1 - q)*S*I - s*E;"
        "Q = b*c*q*S*I - h*Q; I = s*E - g*I; R = g*I + h*Q",
        "b = 0.1; c = 8; q = 0.2; w = 0.07; s = 0.2; g = 0.3; h = 0.1", {"dfe": "S = 1"}, "b*c*(1 - q)/g",
    ),
    "treatment that fails": (
        "E I T",
        "S = L - f*S - m*S; E = f*S + (1 - p)*h*T - (s + m)*E; I = s*E - (g + m + d)*I; T = g*I - (h + m)*T;"
        "R = p*h*T - m*R",
        MORE + "; p = 0.8; h = 0.3", {"definitions": "N = S + E + I + T + R; f = b*I/N"},
        "b*s*(h + m)/((s + m)*(g + m + d)*(h + m) - (1 - p)*h*g*s)",
    ),
    "a share recovers, back to S": (
        "I", "S = L - b*S*I - m*S + (1 - p)*g*I; I = b*S*I - (1 - p)*g*I - m*I", BASE + "; p = 0.3", {},
        "b*L/(m*((1 - p)*g + m))",
    ),
    "saturating treatment": (
        "I", "S = L - b*S*I - m*S; I = b*S*I - (g + m)*I - r*I/(1 + a*I); R = g*I + r*I/(1 + a*I) - m*R",
        BASE + "; r = 0.3; a = 2", {}, "b*L/(m*(g + m + r))",
    ),
    "newborns vaccinated": (
        "I", "S = (1 - p)*L - b*S*I - m*S + w*V; V = p*L - (m + w)*V; I = b*S*I - (g + m)*I; R = g*I - m*R",
        BASE + "; p = 0.6; w = 0.05", {}, "b*L*(m*(1 - p) + w)/(m*(m + w)*(g + m))",
    ),
    "infected births, constant population": (
        "I", "S = m*(N - p*I) - b*S*I/N - m*S; I = b*S*I/N + p*m*I - (g + m)*I; R = g*I - m*R",
        "b = 0.9; g = 0.4; m = 0.1; p = 0.3", SIRN | {"dfe": "S = 100"}, "(b + p*m)/(g + m)",
    ),
    "births into the latent class": (
        "E I", "S = m - p*m*E - q*m*I - b*S*I - m*S; E = b*S*I + p*m*E + q*m*I - (s + m)*E; I = s*E - (g + m)*I",
        "b = 0.9; g = 0.4; m = 0.1; p = 0.3; q = 0.4; s = 0.2", {}, "(p*m + (b + q*m)*s/(g + m))/(s + m)",
    ),
    "the infected breed less": (
        "I", "S = n*(S + q*I) - (m + c*(S + I))*S - b*S*I; I = b*S*I - (m + d + c*(S + I))*I",
        "n = 0.5; q = 0.4; m = 0.1; c = 0.001; b = 0.01; d = 0.3", {}, "b*(n - m)/(c*(d + n))",
    ),
    "crowding in births and deaths": (
        "I", "S = (n - a*r*N/K)*N - (m + (1 - a)*r*N/K)*S - b*S*I; I = b*S*I - (m + d + (1 - a)*r*N/K)*I",
        "n = 0.5; m = 0.1; a = 0.3; K = 200; b = 0.01; d = 0.3", {"definitions": "N = S + I; r = n - m"},
        "b*K/(m + d + (1 - a)*(n - m))",
    ),
    "host and vector": (
        "I Y",
        "S = L - a*b*S*Y/N - m*S; I = a*b*S*Y/N - (g + m)*I; R = g*I - m*R; X = A - a*c*X*I/N - u*X;"
        "Y = a*c*X*I/N - u*Y",
        BASE + "; a = 0.5; c = 0.7; A = 400; u = 0.07", SIRN, "sqrt(a^2*b*c*A*m/(u^2*L*(g + m)))",
    ),
    "vector with larvae": (
        "I Y",
        "S = L - b*S*Y - m*S; I = b*S*Y - (g + m)*I; A = n*(X + Y)*(1 - A/K) - (s + v)*A; X = s*A - c*X*I - u*X;"
        "Y = c*X*I - u*Y",
        BASE + "; n = 6; K = 900; s = 0.08; v = 0.2; c = 0.002; u = 0.07", {},
        "sqrt(b*L/m*c*s*K/u*(1 - u*(s + v)/(n*s))/(u*(g + m)))",
    ),
    "cholera": (
        "I B", "S = m*(H - S) - a*B/(K + B)*S; I = a*B/(K + B)*S - g*I; B = B*(n - d) + e*I",
        "m = 0.0001; H = 10000; a = 1; K = 1000000; g = 0.2; n = 0.1; d = 0.43; e = 10", {}, "a*e*H/(g*K*(d - n))",
    ),
    "burials": (
        "I D", "S = -(b*I + c*D)*S/N; I = (b*I + c*D)*S/N - g*I; R = (1 - p)*g*I; D = p*g*I - h*D; B = h*D",
        "b = 0.3; c = 0.4; g = 0.2; p = 0.6; h = 0.5", SIRN | {"dfe": "S = 9000"}, "b/g + c*p/h",
    ),
    "burst size": (
        "I V", "T = L - m*T - (1 - e)*b*T*V; I = (1 - e)*b*T*V - g*I; V = (1 - q)*n*g*I - c*V; W = q*n*g*I - c*W",
        BASE + "; n = 200; c = 3; e = 0.5; q = 0.6", {}, "(1 - e)*(1 - q)*b*n*L/(m*c)",
    ),
    "target cells not depleted": (
        "I V", "T = L - m*T; I = b*T*V - g*I; V = k*I - c*V", BASE + "; k = 20; c = 3", {}, "b*k*L/(m*g*c)",
    ),
    "immune response": (
        "y v", "x = L - m*x - b*x*v; y = b*x*v - g*y - p*y*z; v = k*y - u*v; z = h + c*y*z + n*y - m*z",
        BASE + "; k = 9; u = 2; p = 0.3; c = 0.01; h = 0.2; n = 0.9", {}, "b*L*k/(u*(g*m + p*h))",
    ),
    "chemostat": (
        "y v", "x = m*(L - x) - b*x*v; y = b*x*v - (g + m)*y; v = n*g*y - m*v - b*x*v", BASE + "; n = 50", {},
        "b*L*n*g/((g + m)*(m + b*L))",
    ),
    "awareness": (
        "I", "S = L - b*S*I - c*S*M + w*A - m*S; A = c*S*M - (w + m)*A; I = b*S*I - (g + m)*I; M = k*I - h*M",
        BASE + "; c = 0.02; w = 0.05; k = 3; h = 0.06", {}, "b*L/(m*(g + m))",
    ),
    "predators": (
        "I", "S = g*S*(1 - (S + I)/K) - b*S*I; I = b*S*I - a*I*P - m*I; P = e*a*I*P - d*P",
        BASE + "; K = 50; a = 0.2; e = 0.4; d = 0.3", {}, "b*K/m",
    ),
    "two patches": (
        "I J",
        "S = L - b*S*I - m*S + k*(T - S); T = L - m*T + k*(S - T); I = b*S*I - (g + m)*I + k*(J - I);"
        "J = k*(I - J) - (g + m)*J",
        BASE + "; k = 0.07", {}, "b*L/m*(g + m + k)/((g + m)*(g + m + 2*k))",
    ),
    "S held constant": ("I", "I = b*S*I - g*I; R = g*I", "b = 0.03; g = 0.4; S = 50", {}, "b*S/g"),
    "R0 as a parameter": ("I", "S = -R0*g*S*I; I = g*(R0*S - 1)*I", "R0 = 2.5; g = 0.2", {"dfe": "S = 1"}, "R0"),
    "periods for rates": (
        "E I", "S = -R0/Ti*S*I; E = R0/Ti*S*I - E/Te; I = E/Te - I/Ti; R = I/Ti", "R0 = 2.5; Ti = 1; Te = 5",
        {"dfe": "S = 1"}, "R0",
    ),
    "survival through latency": (
        "I", "S = L - b*S*I - m*S; I = b*exp(-m*n)*S*I - (g + m)*I; R = g*I - m*R", BASE + "; n = 3", {},
        "b*L*exp(-m*n)/(m*(g + m))",
    ),
    "a count of cases beside two routes": (
        "E I", "S = L - f*S - m*S; E = p*f*S - (s + m)*E; I = (1 - p)*f*S + s*E - (g + m)*I; R = g*I - m*R; C = f*S",
        MORE + "; p = 0.7", STANDARD, "b*(1 - p + p*s/(s + m))/(g + m)",
    ),
    "crowding with standard incidence": (
        "I", "S = n*N - b*S*I/N - (m + c*N)*S; I = b*S*I/N - (g + m + c*N)*I; R = g*I - (m + c*N)*R",
        "n = 0.5; m = 0.1; c = 0.001; b = 0.9; g = 0.2", SIRN, "b/(g + n)",
    ),
    "Ricker births": (
        "I", "S = n*S*exp(-0.000123*S) - b*S*I - m*S; I = b*S*I - (g + m)*I", "n = 0.5; m = 0.1; b = 0.001; g = 0.2",
        {}, "b*log(n/m)/(0.000123*(g + m))",
    ),
    "superinfection": (
        "I J", "S = L - (b*I + c*J + m)*S; I = b*S*I + q*b*I*J - (g + m)*I; J = c*S*J - q*b*I*J - (h + m)*J",
        BASE + "; c = 0.05; h = 0.3; q = 0.5", {}, "L/m*max(b/(g + m), c/(h + m))",
    ),
}  # fmt: skip
