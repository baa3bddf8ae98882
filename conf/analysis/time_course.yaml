# @package _global_
# Any method's score against time from the cue, with a test that allows for the many windows.
analysis:
  name: time_course
  _target_: bcibench.analysis.time_course.TimeCourse
  span: null  # seconds from the cue, such as [-1,4]; null is from one window before the cue to the end of the epoch
  window: null  # its length in seconds; null is 1, or a quarter of an epoch that is shorter than 2 s
  step: null  # seconds from one window to the next; null is a quarter of the window
