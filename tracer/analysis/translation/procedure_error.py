def procedure_error(*a): return {}
def add_procedure_error(*a): pass
