"""English function words."""

_KINDS = {
    "determiners": """a an the this that these those each every either neither some any no all both
        few many much more most less least several such other others another own same enough""",
    "pronouns": """i me my mine myself we us our ours ourselves you your yours yourself yourselves
        he him his himself she her hers herself it its itself they them their theirs themselves
        one who whom whose which what whoever whatever whichever someone something anyone anything
        everyone everything none nothing""",
    "prepositions": """about above across after against along amid among amongst around at before
        behind below beneath beside besides between beyond by down during except for from in inside
        into like near of off on onto out outside over per since through throughout till to toward
        towards under until unto up upon via with within without""",
    "conjunctions": """and but or nor so yet if unless because although though while whilst whereas
        whether than as when whenever where wherever whereby wherein why how""",
    "auxiliaries": """am is are was were be been being have has had having do does did doing done
        can cannot could may might must shall should will would ought let""",
    "adverbs": """not only also very too just even ever never again already always almost often once
        here there then now thus hence therefore however still quite rather perhaps indeed else
        further moreover nevertheless otherwise thereby therein thereof""",
    "older forms": "thou thee thy thine thyself ye hath hast doth dost shalt wilt tis twas",
    "what is left of contractions": """s t d m ll re ve don doesn didn isn aren wasn weren hasn
        haven hadn couldn shouldn wouldn mustn needn shan ain""",
}

STOP_WORDS = frozenset(word for words in _KINDS.values() for word in words.split())
