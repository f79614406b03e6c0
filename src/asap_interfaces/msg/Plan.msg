# A full robot plan that has passed `asap check`.

string id       # a hash of its steps, meshes and cell
string folder   # absolute; holds plan.json
string summary  # the steps in plain words
