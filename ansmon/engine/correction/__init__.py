"""From findings to corrected beats and the quality of frames. The steps are those of docs/correction.md.

    Step      Module           Does
    1         interval_model   predicts the next interval and its spread
    2         prematurity      says whether a beat is too early, or too odd, for the sinus node
    2 to 4    repairs          says whether a beat is doubtful, and picks the best explanation if so
    1, 2, 5   decisions        says when a beat is decided, carries that out, and restarts the model
    Quality   rhythm           judges noise, faults, disorder and chaos
    Labels    writing          writes out the beats and the changes of quality

`corrector` has the public class and explains its states, and `state` has all that is remembered.
`inner` compiles these modules' functions into the one kernel, `decisions.run`.
"""
