"""What `mine` says about its budget."""


def test_a_budget_that_is_mostly_left_points_to_the_thorough_search(shop, cli):
    hint = "`squishdb mine --search thorough --budget 10m` would use it"
    assert hint in cli("mine", "--budget", "10m").stderr
    assert "thorough" not in cli("mine").stderr
    assert "thorough" not in cli("mine", "--new", "--budget", "1ms").stderr
