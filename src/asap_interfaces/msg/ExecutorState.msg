uint8 IDLE=0
uint8 RUNNING=1
uint8 PAUSED=2
uint8 WAITING_FOR_OPERATOR=3

uint8 state
string approved_plan  # the id of the plan that may run, or empty
string rejected_plan  # the id of the published plan if it was rejected, or empty
uint32 step           # from 1; 0 before the first
string phase          # the one that runs, or that runs next after a pause
string instruction    # what the operator has to do and then confirm
