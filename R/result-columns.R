# Columns that came after release 0.1.0. They follow all of its columns, the annotation included.
share_columns <- c("share", "share_lower", "direction")
effect_columns <- c("mean_control", "mean_case", "mean_diff_se", "mean_diff_df")
appended_columns <- c(share_columns, effect_columns, "affected_diff")
