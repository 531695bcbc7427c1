"""The mathematics. Everything here returns values, and never prints or plots."""
